"""Usage: tuner.py PORT FILE. A streamdev (VTP) server on loopback whose every channel plays FILE for ever."""

import socket
import socketserver
import subprocess
import sys


class Session(socketserver.StreamRequestHandler):
    player: subprocess.Popen[bytes] | None = None

    def handle(self) -> None:
        self.wfile.write(b"220 Ready\r\n")
        for line in self.rfile:
            match line.decode().split():
                case ["CAPS", "FILTERS"]:
                    self.wfile.write(b"561 No filters\r\n")
                    continue
                case ["PORT", "0", address]:
                    high, low = address.split(",")[-2:]
                    self.play(int(high) << 8 | int(low))
                case ["ABRT", "0"]:
                    self.stop()
            self.wfile.write(b"220 Done\r\n")

    def finish(self) -> None:
        self.stop()
        super().finish()

    def play(self, port: int) -> None:
        self.stop()
        with socket.create_connection(("127.0.0.1", port)) as client:
            source = ["-re", "-stream_loop", "-1", "-i", sys.argv[2]]
            self.player = subprocess.Popen(
                ["ffmpeg", "-nostdin", "-loglevel", "error", *source, "-c", "copy", "-f", "mpegts", "-"],
                stdout=client.fileno(),
            )

    def stop(self) -> None:
        if self.player:
            self.player.kill()
            self.player.wait()


if __name__ == "__main__":
    socketserver.ThreadingTCPServer(("127.0.0.1", int(sys.argv[1])), Session).serve_forever()
