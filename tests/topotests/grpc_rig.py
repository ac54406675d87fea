# SPDX-License-Identifier: GPL-2.0-or-later
"""The example client, connected to a savd in a router's namespace."""

import os
import runpy
import socket
import sys
import tempfile
import threading
from contextlib import ExitStack, contextmanager, suppress

import pytest
from savlab import paths

# The tests fork only to run other programs.
os.environ["GRPC_ENABLE_FORK_SUPPORT"] = "0"
MESSAGES = paths.BUILD / "grpc"
EXAMPLE = paths.TOP / "grpc/client.py"
sys.path.append(str(MESSAGES))
example = runpy.run_path(str(EXAMPLE))
Client, grpc, pb = (example[name] for name in ("Client", "grpc", "pb"))


def _copy(source, sink):
    with suppress(OSError):
        while data := source.recv(1 << 16):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


def _relay(listener, router, address, stack):
    with suppress(OSError):
        while True:
            near = stack.enter_context(listener.accept()[0])
            far = stack.enter_context(router.socket(socket.AF_INET, socket.SOCK_STREAM))
            far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            far.connect_ex((address, 50051))
            for ends in ((near, far), (far, near)):
                threading.Thread(target=_copy, args=ends, daemon=True).start()


@contextmanager
def connected(router, address="127.0.0.1", tls=None, options=()):
    """gRPC connects from threads of its own, outside the namespace, so it goes through a relay."""
    with ExitStack() as stack:
        path = stack.enter_context(tempfile.TemporaryDirectory()) + "/relay"
        listener = stack.enter_context(socket.socket(socket.AF_UNIX))
        listener.bind(path)
        listener.listen()
        stack.callback(listener.shutdown, socket.SHUT_RDWR)
        arguments = (listener, router, address, stack)
        threading.Thread(target=_relay, args=arguments, daemon=True).start()

        options = [("grpc.max_receive_message_length", -1), *options]
        if tls:
            credentials = grpc.ssl_channel_credentials(*(file.read_bytes() for file in tls))
            options.append(("grpc.ssl_target_name_override", "savd"))
            channel = grpc.secure_channel(f"unix:{path}", credentials, options)
        else:
            channel = grpc.insecure_channel(f"unix:{path}", options)
        yield Client(stack.enter_context(channel))


@contextmanager
def refused(code, text=""):
    with pytest.raises(grpc.RpcError) as caught:
        yield
    assert caught.value.code().name == code, caught.value.details()
    assert text in caught.value.details()


def serve(router, options):
    """Start savd afresh with these options to its module."""
    router.stop("savd")
    router.daemon("savd", "-M", f"grpc:{options}")
    router.start("savd")
