"""A message as Python's email package shows it."""
import email
import email.policy
import functools

from serve import serve

# The package parses a field anew at each look, which would take most of the test's time.
POLICY = email.policy.default.clone(
    header_factory=functools.lru_cache(4096)(email.policy.default.header_factory))


def utf8(text):
    """The package does this for a whole field, but leaves an address's raw bytes to its user."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def entries(header):
    if not hasattr(header, "groups"):
        return [str(header)]
    found = []
    for group in header.groups:
        members = [{"name": utf8(member.display_name), "address": utf8(member.addr_spec)}
                   for member in group.addresses]
        found += members if group.display_name is None else [
            {"name": utf8(group.display_name), "members": members}]
    return found


def fields(message, names):
    return {name: [entry for header in message.get_all(name) for entry in entries(header)]
            for name in names if name in message}


def text(part):
    try:
        return part.get_content()
    except LookupError:  # as the package itself treats a field in a charset that it lacks
        return part.get_payload(decode=True).decode("ascii", "replace")


def describe(part, names):
    view = {"type": part.get_content_type(), "disposition": part.get_content_disposition(),
            "filename": part.get_filename(), "id": part["content-id"],
            "encoding": part["content-transfer-encoding"]}
    if part.is_multipart():
        if part.get_content_maintype() == "message":
            view["fields"] = fields(part.get_payload(0), names)
    elif part.get_content_maintype() == "text":
        view["text"] = text(part)
    else:
        view["bytes"] = part.get_payload(decode=True).decode("latin-1")
    return view


def view_of(data, names):
    message = email.message_from_bytes(data, policy=POLICY)
    return {"fields": fields(message, names),
            "parts": [describe(part, names) for part in message.walk()]}


serve(view_of)
