noinst_LIBRARIES += libkeys.a
libkeys_a_SOURCES =
