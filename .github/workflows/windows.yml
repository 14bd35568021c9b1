name: Windows setup
on:
  workflow_dispatch:
  push:
    tags: ["v*"]
permissions:
  contents: read
jobs:
  build:
    runs-on: windows-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: choco install nsis --yes --no-progress
      - run: python -m pip install -c constraints.txt ".[dev,bundle]"
      - run: python -m pytest
      - run: python installer/build.py
      - run: python installer/check.py
      - uses: actions/upload-artifact@v4
        with:
          name: desat-windows
          path: |
            dist/desat-*-setup.exe
            dist/desat-*-portable.zip
