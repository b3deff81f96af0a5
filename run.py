from hcurl_emin.lab.cli import main

if __name__ == "__main__":
    main()
