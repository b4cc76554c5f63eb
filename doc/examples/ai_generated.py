"""Marks a language model's text as such, and binds it to its address. Set CBIND_TOKEN."""
import json
import os
from urllib.parse import urlencode
from urllib.request import Request, urlopen

URL = os.environ.get("CBIND_URL", "http://127.0.0.1:8470")
HERE = "https://example.org/answers/17"


def publish(text: str, address: str) -> bytes:
    query = urlencode({"header": "AI-Generated: true", "context": address})
    bearer = {"Authorization": f"Bearer {os.environ['CBIND_TOKEN']}"}
    with urlopen(Request(f"{URL}/v1/sign?{query}", text.encode(), bearer)) as response:
        return response.read()


def judge(signed: bytes, found_at: str) -> str:
    query = urlencode({"signer": "example.org", "context": found_at})
    with urlopen(f"{URL}/v1/verify?{query}", signed) as response:
        result = json.load(response)
    # The signature covers its block's headers, so they can be believed after a pass alone.
    if result["verdict"] != "pass":
        return " ".join([result["verdict"], *(each["status"] for each in result["signatures"])])
    headers = [header for segment in result["segments"] for header in segment.get("headers", [])]
    return "pass, written by a model" if ["AI-Generated", "true"] in headers else "pass"


answer = publish("Tides are caused mostly by the Moon.\n", HERE)
print("as published:", judge(answer, HERE))
print("copied elsewhere:", judge(answer, "https://example.net/my-essay"))
print("mark removed:", judge(answer.replace(b"AI-Generated: true\n", b""), HERE))
