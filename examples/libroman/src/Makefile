libroman.so.1: roman.c roman.h
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -fPIC -Wl,-soname,$@ -o $@ roman.c

install: libroman.so.1
	install -D libroman.so.1 $(DESTDIR)$(PREFIX)/lib/libroman.so.1
	ln -s libroman.so.1 $(DESTDIR)$(PREFIX)/lib/libroman.so
	install -D -m 644 roman.h $(DESTDIR)$(PREFIX)/include/roman.h
