# The command and the services, without Electron. docs/operations.md has the steps.
FROM node:22-slim AS build
WORKDIR /source
COPY . .
RUN npm ci --ignore-scripts && npx tsx scripts/build.ts && npm prune --omit=dev --ignore-scripts

FROM node:22-slim
WORKDIR /opt/procura
COPY --from=build /source/package.json /source/LICENSE ./
COPY --from=build /source/node_modules node_modules
COPY --from=build /source/bin bin
COPY --from=build /source/dist dist
RUN ln -s /opt/procura/bin/procura.js /usr/local/bin/procura && install -d -o node -g node -m 700 /data
USER node
WORKDIR /data
VOLUME /data
ENTRYPOINT ["procura"]
CMD ["serve", "/data"]
