"""A message as GMime shows it."""
import gi

from serve import serve

gi.require_version("GMime", "3.0")
from gi.repository import GMime  # noqa: E402

ADDRESS_TYPES = {"from": GMime.AddressType.FROM, "to": GMime.AddressType.TO,
                 "cc": GMime.AddressType.CC, "reply-to": GMime.AddressType.REPLY_TO}


def string(getter):
    """GMime hands on bytes that it could not convert, and the binding raises for those."""
    try:
        return getter()
    except UnicodeDecodeError as error:
        return error.object.decode(errors="surrogateescape")


def addresses(group):
    found = []
    for index in range(group.length()):
        address = group.get_address(index)
        entry = {"name": string(address.get_name)}
        if isinstance(address, GMime.InternetAddressGroup):
            entry["members"] = addresses(address.get_members())
        else:
            entry["address"] = string(address.get_addr)
        found.append(entry)
    return found


def entries(message, name):
    if name in ADDRESS_TYPES:
        return addresses(message.get_addresses(ADDRESS_TYPES[name]))
    if name == "date":
        date = message.get_date()
        return [date and date.format_iso8601()]
    getters = {"subject": message.get_subject, "message-id": message.get_message_id}
    return [string(getters.get(name, lambda: message.get_header(name)))]


def fields(message, names):
    headers = message.get_header_list()
    return {name: entries(message, name) for name in names if headers.contains(name)}


def content(part):
    stream = GMime.StreamMem.new()
    if wrapper := part.get_content():
        wrapper.write_to_stream(stream)
    return bytes(stream.get_byte_array())


def describe(part, names):
    """Yields the part's view, and then its children's."""
    disposition = part.get_content_disposition()
    view = {"type": string(part.get_content_type().get_mime_type),
            "disposition": disposition and string(disposition.get_disposition),
            "id": string(part.get_content_id),
            "encoding": string(lambda: part.get_header("Content-Transfer-Encoding"))}
    children = []
    if isinstance(part, GMime.Multipart):
        children = [part.get_part(index) for index in range(part.get_count())]
    elif isinstance(part, GMime.MessagePart):
        if message := part.get_message():
            view["fields"], children = fields(message, names), [message.get_mime_part()]
    elif isinstance(part, GMime.TextPart):
        view.update(filename=string(part.get_filename), text=string(part.get_text) or "")
    else:
        view.update(filename=string(part.get_filename), bytes=content(part).decode("latin-1"))
    yield view
    for child in filter(None, children):
        yield from describe(child, names)


def view_of(data, names):
    parser = GMime.Parser.new_with_stream(GMime.StreamMem.new_with_buffer(data))
    message = parser.construct_message(None)
    return {"fields": fields(message, names),
            "parts": list(describe(message.get_mime_part(), names))}


GMime.init()
serve(view_of)
