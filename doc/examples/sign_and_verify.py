"""Signs a text and verifies it. Set CBIND_TOKEN."""
import json
import os
from urllib.request import Request, urlopen

url: str = os.environ.get("CBIND_URL", "http://127.0.0.1:8470")
bearer: dict[str, str] = {"Authorization": f"Bearer {os.environ['CBIND_TOKEN']}"}
signed: bytes = urlopen(Request(f"{url}/v1/sign", "Grüße, world.".encode(), bearer)).read()
result: dict = json.load(urlopen(f"{url}/v1/verify?signer=example.org", signed))
print(result["verdict"])
