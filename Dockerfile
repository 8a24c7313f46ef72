# One image for `serve`, `worker` and every other command. See docs/deployment.md.
# Debian, because DuckDB's and Temporal's native modules are built for glibc.
FROM node:22-bookworm-slim AS build
WORKDIR /opt/emberline
COPY . .
RUN node scripts/setup.mjs && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
# Temporal's worker checks TLS against the system's authorities, which the slim image leaves out.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/emberline/node_modules /opt/emberline/node_modules
COPY --from=build /opt/emberline/dist /opt/emberline/dist
COPY --from=build /opt/emberline/package.json /opt/emberline/LICENSE /opt/emberline/
RUN ln -s "/opt/emberline/$(node -p "require('/opt/emberline/package.json').bin.emberline")" /usr/local/bin/emberline \
  && install -d -o node -g node /data /data/store

# The user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /data
ENV NODE_ENV=production EMBERLINE_STORE=/data/store
EXPOSE 8998
ENTRYPOINT ["emberline"]
CMD ["serve", "--host", "0.0.0.0"]
