#!/usr/bin/env python
from chatweb.cli import main

if __name__ == "__main__":
    main()
