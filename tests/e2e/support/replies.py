"""Assertions on the line protocol's replies."""


def output(reply):
    assert reply.ok, reply.result
    return reply.output


def result(reply):
    assert reply.ok, reply.result
    return reply.result


def refused(reply, code, *words):
    assert not reply.ok
    assert reply.result["error"] == code, reply.result
    assert all(word in reply.result["message"] for word in words), reply.result
    assert reply.output == b""


def judgement(reply):
    """The verdict, then each signature's status."""
    return [result(reply)["verdict"], *(entry["status"] for entry in reply.result["signatures"])]


def warnings(reply):
    return [warning["code"] for warning in result(reply)["warnings"]]
