#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""An example of a gRPC client for savd. PYTHONPATH must lead to frr_northbound_pb2.py."""

from __future__ import annotations

import argparse
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator

import frr_northbound_pb2 as pb
import grpc


class Client:
    def __init__(self, channel: Any) -> None:
        self.channel = channel

    def method(self, name: str) -> Any:
        """A method of the service. This spares generating a stub."""
        streams = name in ("Get", "ListTransactions")
        return (self.channel.unary_stream if streams else self.channel.unary_unary)(
            f"/frr.Northbound/{name}",
            request_serializer=getattr(pb, f"{name}Request").SerializeToString,
            response_deserializer=getattr(pb, f"{name}Response").FromString,
        )

    def call(self, name: str, /, **fields: Any) -> Any:
        return self.method(name)(getattr(pb, f"{name}Request")(**fields), timeout=60)

    def get(self, path: str, kind: str = "ALL", encoding: str = "JSON") -> str:
        (reply,) = self.call("Get", path=[path], type=kind, encoding=encoding)
        return str(reply.data.data)

    @contextmanager
    def candidate(self) -> Iterator[int]:
        number = self.call("CreateCandidate").candidate_id
        try:
            yield number
        finally:
            self.call("DeleteCandidate", candidate_id=number)

    def commit(self, number: int) -> None:
        try:
            self.call("Commit", candidate_id=number, phase="ALL")
        except grpc.RpcError as error:
            # This is FRR's answer when the configuration is already as wanted.
            if error.code() != grpc.StatusCode.ABORTED:
                raise

    def merge(self, text: str, encoding: str = "JSON") -> None:
        """Add to the configuration, wholly or not at all."""
        with self.candidate() as number:
            tree = {"encoding": encoding, "data": text}
            self.call("LoadToCandidate", candidate_id=number, type="MERGE", config=tree)
            self.commit(number)

    def delete(self, *paths: str) -> None:
        with self.candidate() as number:
            edits = [{"path": path} for path in paths]
            self.call("EditCandidate", candidate_id=number, delete=edits)
            self.commit(number)

    def execute(self, path: str, inputs: dict[str, str]) -> list[tuple[str, str]]:
        leaves = [{"path": name, "value": value} for name, value in inputs.items()]
        reply = self.call("Execute", path=path, input=leaves)
        return [(leaf.path, leaf.value) for leaf in reply.output]


def connect(server: str, tls: list[Path] | None) -> Any:
    # A reply can be larger than gRPC's default of 4 MB.
    options = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]
    if not tls:
        return grpc.insecure_channel(server, options)
    credentials = grpc.ssl_channel_credentials(*(path.read_bytes() for path in tls))
    return grpc.secure_channel(server, credentials, options)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--server", default="127.0.0.1:50051")
    parser.add_argument("--tls", nargs=3, type=Path, metavar=("CA", "KEY", "CERT"))
    parser.add_argument("--encoding", choices=["JSON", "XML"], default="JSON")
    parser.add_argument("--type", choices=["ALL", "CONFIG", "STATE"], default="ALL")
    parser.add_argument("command", choices=["get", "merge", "delete", "execute"])
    parser.add_argument("path", help="a path in the model; for merge, a file")
    parser.add_argument("inputs", nargs="*", metavar="LEAF=VALUE", help="for execute")
    arguments = parser.parse_args()
    if arguments.inputs and arguments.command != "execute":
        parser.error("only execute takes inputs")
    return arguments


def run(client: Client, arguments: argparse.Namespace) -> None:
    if arguments.command == "get":
        print(client.get(arguments.path, arguments.type, arguments.encoding), end="")
    elif arguments.command == "merge":
        client.merge(Path(arguments.path).read_text(), arguments.encoding)
    elif arguments.command == "delete":
        client.delete(arguments.path)
    else:
        inputs = dict(text.partition("=")[::2] for text in arguments.inputs)
        for path, value in client.execute(arguments.path, inputs):
            print(path, value)


def main() -> None:
    arguments = parse_arguments()
    try:
        with connect(arguments.server, arguments.tls) as channel:
            run(Client(channel), arguments)
    except grpc.RpcError as error:
        sys.exit(f"{error.code().name}: {error.details()}")
    except OSError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
