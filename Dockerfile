FROM python:3.13-slim-trixie

# For `chatweb backup`. pg_dump refuses a newer server, so keep this in step with compose.yaml.
RUN apt-get update \
    && apt-get install -y --no-install-recommends postgresql-client-17 \
    && rm -rf /var/lib/apt/lists/*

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
ENV CHATWEB_DATA_DIR=/data HF_HOME=/data/models PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8000
# Without proxies, so that HTTP_PROXY does not take the check elsewhere.
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/readyz')"]
CMD ["chatweb", "serve", "--host", "0.0.0.0"]
