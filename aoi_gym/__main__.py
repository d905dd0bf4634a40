import sys

from aoi_gym.cli.main import main

sys.exit(main())
