# Built from dist/container/, where the build puts this file beside the bundle. It has no RUN, so a base image needs
# nothing but node.
ARG BASE_IMAGE=node:22-alpine
FROM ${BASE_IMAGE}
COPY server.mjs /app/server.mjs
USER 1000:1000
EXPOSE 8080
ENTRYPOINT ["node", "/app/server.mjs"]
