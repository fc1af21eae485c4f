"""The pictures, sound and files that the stand-ins point to."""

import colorsys
import io
import math
import struct
import wave
import zlib
from pathlib import Path

from aiohttp import web


async def serve_media(request: web.Request) -> web.StreamResponse:
    name = request.match_info["name"]
    if name.endswith(".svg"):
        return web.Response(text=_picture(name), content_type="image/svg+xml")
    if name == "chime.wav":
        return web.Response(body=_chime(), content_type="audio/wav")
    if name == "clip.webm":
        return web.FileResponse(Path(__file__).with_name(name))
    if name == "terms.txt":
        return web.Response(text="These terms belong to a stand-in and bind nobody.\n")
    raise web.HTTPNotFound


def _picture(name: str) -> str:
    """A landscape, or for an avatar a figure, in colours that follow from the name."""
    hue = zlib.crc32(name.encode()) % 360 / 360

    def shade(lightness: float) -> str:
        return "#" + bytes(round(c * 255) for c in colorsys.hls_to_rgb(hue, lightness, 0.5)).hex()

    shapes = (
        f'<circle cx="160" cy="70" r="34" fill="{shade(0.4)}"/>'
        f'<ellipse cx="160" cy="180" rx="66" ry="66" fill="{shade(0.4)}"/>'
        if name.startswith("avatar")
        else '<circle cx="244" cy="52" r="22" fill="#fff" opacity=".85"/>'
        f'<path d="M0 130 80 62l70 62 50-34 120 62v28H0z" fill="{shade(0.6)}"/>'
        f'<path d="M0 160q90-50 170-14t150-10v44H0z" fill="{shade(0.38)}"/>'
    )
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="640" height="360" viewBox="0 0 320 180">'
        f'<rect width="320" height="180" fill="{shade(0.84)}"/>{shapes}</svg>'
    )


def _chime(rate: int = 8000) -> bytes:
    samples = [9000 * math.sin(n * math.tau * 660 / rate) * (1 - n / rate) for n in range(rate)]
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 2, rate, rate, "NONE", ""))
        sound.writeframes(struct.pack(f"<{rate}h", *map(int, samples)))
    return file.getvalue()
