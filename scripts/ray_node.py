"""`ray start`, without the requests that a stock head node sends to cloud-metadata addresses.

python scripts/ray_node.py --head --port 6379 --block
python scripts/ray_node.py --address HOST:6379 --block
"""

import sys

from ray.scripts.scripts import start

from islands.engine.on_ray.session import without_api_server

with without_api_server():
    start([*sys.argv[1:], "--disable-usage-stats"], prog_name="ray_node.py")
