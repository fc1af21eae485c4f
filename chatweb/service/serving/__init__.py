"""ASGI over aiohttp's server, which is loaded for vendors anyway.

An open socket costs it 14 KB, where uvicorn takes 20 and Daphne more.
"""
