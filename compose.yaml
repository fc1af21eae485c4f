# Copy .env.example to .env, and put fullchain.pem and privkey.pem into deploy/tls/.
services:
  chatweb:
    build: .
    env_file: .env
    environment:
      DATABASE_URL: postgres://chatweb:${POSTGRES_PASSWORD:?set it in .env}@postgres/chatweb
      REDIS_URL: redis://redis
      CHATWEB_TRUSTED_PROXIES: 172.30.0.0/24
    volumes: ["data:/data"]
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_started }
    deploy: { replicas: 2 }
    stop_grace_period: 35s
    restart: unless-stopped

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: chatweb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "chatweb"]
      interval: 2s
      retries: 30
    restart: unless-stopped

  redis:
    image: redis:7
    command: ["redis-server", "--save", ""]
    restart: unless-stopped

  proxy:
    image: nginx:stable
    ports: ["443:443"]
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - ./deploy/tls:/etc/chatweb/tls:ro
    depends_on: [chatweb]
    restart: unless-stopped

networks:
  default:
    ipam:
      config: [{ subnet: 172.30.0.0/24 }]

volumes:
  data:
  postgres:
