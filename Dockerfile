FROM python:3.13-slim

WORKDIR /src
COPY requirements/server.txt requirements/
RUN pip install --no-cache-dir --require-hashes -r requirements/server.txt
COPY pyproject.toml README.md LICENSE NOTICES.md ./
COPY chatweb chatweb
COPY docs docs
COPY static static
COPY templates templates
RUN pip install --no-cache-dir --no-deps . \
    && useradd --system chatweb \
    && install -d -o chatweb -m 700 /data

USER chatweb
WORKDIR /data
ENV CHATWEB_DATA_DIR=/data PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8000
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
CMD ["chatweb", "serve", "--host", "0.0.0.0"]
