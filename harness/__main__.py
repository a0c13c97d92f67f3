import sys

if __name__ == "__main__":
    if not sys.flags.safe_path:
        sys.path.append(sys.path.pop(0))  # a user's random.py must not hide the standard one
    from harness.cli import main

    sys.exit(main())
