"""Runs chartscan from a checkout: python cli.py ueit fixtures/ueit.png"""

from chartscan._cli.app import main

if __name__ == "__main__":
    main()
