from certify._cli.main import main

main()
