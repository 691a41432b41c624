ARG BASE=node:24-bookworm-slim

FROM ${BASE} AS build
WORKDIR /opt/ci-dance
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
RUN node scripts/build.mjs && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${BASE}
RUN apt-get update \
  && apt-get install --yes --no-install-recommends bubblewrap ca-certificates git redis-server ripgrep socat \
  && rm -rf /var/lib/apt/lists/*
COPY package.json app.yml .env.example LICENSE /opt/ci-dance/
COPY schemas /opt/ci-dance/schemas
COPY --from=build /opt/ci-dance/node_modules /opt/ci-dance/node_modules
COPY --from=build /opt/ci-dance/dist /opt/ci-dance/dist
RUN ln -s /opt/ci-dance/dist/cli/main.js /usr/local/bin/ci-dance && install -d -o node -g node -m 700 /data

# The base image's `node`, by number so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /data
VOLUME /data
ENV NODE_ENV=production HOST=0.0.0.0 PORT=3000 CI_DANCE_DATA_DIR=/data
EXPOSE 3000
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:' + process.env.PORT + '/readyz').then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["ci-dance"]
CMD ["serve"]
