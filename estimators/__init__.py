"""One method a file. Nothing here touches a socket, a clock or a database."""
