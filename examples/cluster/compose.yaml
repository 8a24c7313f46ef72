# Temporal, Azurite and two workers on one machine, for trying things out. This file has not been run: see README.md.
name: emberline

x-emberline: &emberline
  build: ../..
  environment:
    TEMPORAL_ADDRESS: temporal:7233
    EMBERLINE_STORE: wasb://emberline@trial/store
    EMBERLINE_AZURE_TRIAL_CONNECTION_STRING: >-
      DefaultEndpointsProtocol=http;AccountName=trial;AccountKey=${AZURITE_KEY:?see README.md};BlobEndpoint=http://azurite:10000/trial
  volumes:
    - ..:/examples:ro
  depends_on:
    temporal: { condition: service_healthy }
    azurite: { condition: service_started }

services:
  temporal:
    image: temporalio/temporal:1.9.1
    command: server start-dev --ip 0.0.0.0
    ports: ["127.0.0.1:7233:7233", "127.0.0.1:8233:8233"]
    healthcheck:
      test: [CMD, temporal, operator, namespace, describe, --namespace, default]
      interval: 2s
      retries: 30

  azurite:
    image: mcr.microsoft.com/azure-storage/azurite:3.35.0
    command: azurite-blob --blobHost 0.0.0.0 --location /data --skipApiVersionCheck --disableTelemetry
    environment:
      AZURITE_ACCOUNTS: trial:${AZURITE_KEY}
    volumes: [azurite:/data]

  worker:
    <<: *emberline
    command: worker --threads 2 --memory 2GB
    restart: unless-stopped
    deploy: { replicas: 2 }

  # For single commands, as in: docker compose run --rm emberline runs list
  emberline:
    <<: *emberline
    profiles: [command]

volumes:
  azurite:
