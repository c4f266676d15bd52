import sys

from cisql.cli import main

sys.exit(main())
