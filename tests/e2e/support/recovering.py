"""Signing and recovering texts, as str, through a daemon."""
import base64
import re

import cbor2

from support.replies import judgement, output, result

LETTER = """Dear neighbours,

The caf\u00e9 on Mill Road closes on 3 May -- for good. It's the "end of an era"... We are sorry,
and we thank our well-known staff in the office, who opened the door at -5 degrees for all
of those fifteen winters.

Thank you,
Ann
"""


def protected(signed):
    """The protected header of a text's last block."""
    digits = re.findall(r"\n\n([A-Za-z0-9+/=\n]+)-----END", signed.replace("\r", ""))[-1]
    return cbor2.loads(cbor2.loads(base64.b64decode(digits)).value[0])


def quote(text, marks="> "):
    return "".join(marks + line for line in text.splitlines(True))


class Recoverer:
    def __init__(self, client):
        self.client = client

    def sign(self, text, **parameters):
        return output(self.client.ask("SIGN", text.encode(), **parameters)).decode()

    def recover(self, paste, **parameters):
        """The result, whose passages and unsigned runs get their `text`; passages also `output`."""
        data = paste.encode()
        found = result(self.client.ask("RECOVER", data, **parameters))
        for extent in found["passages"] + found["unsigned"]:
            start, end = extent["offset"], extent["offset"] + extent["size"]
            extent["text"] = data[start:end].decode()
            assert extent["line"] == data.count(b"\n", 0, start) + 1
            assert extent["end_line"] == data.count(b"\n", 0, max(start, end - 1)) + 1
        for number, passage in enumerate(found["passages"], 1):
            assert data[:passage["offset"]][-1:] in (b"", b"\n", b"\r")
            alone = output(self.client.ask("RECOVER", data, passage=number, **parameters))
            passage["output"] = alone.decode()
            if passage["match"] == "intact":
                assert judgement(self.client.ask("VERIFY", alone, **parameters)) == ["pass"] * 2
        return found

    def only(self, paste, **parameters):
        """The one passage, with the texts of the `unsigned` runs."""
        found = self.recover(paste, **parameters)
        assert (len(found["passages"]), found["unverified"]) == (1, []), paste
        return {**found["passages"][0], "unsigned": [run["text"] for run in found["unsigned"]]}

    def statuses(self, paste, **parameters):
        """For a text without a passage, all of which must be unsigned."""
        found = self.recover(paste, **parameters)
        assert found["passages"] == [], paste
        assert [run["text"].strip() for run in found["unsigned"]] == [paste.strip()]
        return [entry["status"] for entry in found["unverified"]]
