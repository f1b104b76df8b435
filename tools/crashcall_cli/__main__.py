import sys

from crashcall_cli.main import main

sys.exit(main())
