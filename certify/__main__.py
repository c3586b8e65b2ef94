from certify._cli import main

main()
