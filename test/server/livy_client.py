"""Drives a server with PyPI's Livy client, and prints what the client saw."""

import json
import sys
import time

from livy import LivyBatch, SessionState
from livy.client import LivyClient

url, key, never_ends = sys.argv[1:]
auth = ("admin", key)

batch = LivyBatch.create(url, "jobs/train.json", auth=auth, args=["name=python"], driver_memory="4g", num_executors=2)
seen = {"ended": batch.wait().value, "log": batch.log()}

slow = LivyBatch.create(url, "jobs/train.json", auth=auth, args=[never_ends], name="slow")
while slow.state == SessionState.STARTING:
    time.sleep(0.1)
client = LivyClient(url, auth)
seen["slow"] = {listed.batch_id: (listed.state.value, listed.app_id) for listed in client.list_batches()}[slow.batch_id]
slow.kill()
seen["afterKill"] = client.get_batch(slow.batch_id)
print(json.dumps(seen))
