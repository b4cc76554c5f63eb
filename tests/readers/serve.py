"""The loop of a reader that is written in Python. peers.py describes the protocol."""
import base64
import json
import sys


def serve(view_of):
    print("ready", flush=True)
    for line in sys.stdin.buffer:
        try:
            view = view_of(base64.b64decode(line), sys.argv[1:])
        except Exception as error:  # whatever the library raises, its user sees no message
            view = {"error": type(error).__name__}
        print(json.dumps(view), flush=True)
