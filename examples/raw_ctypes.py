from ctypes import CDLL, byref, c_char_p, c_size_t, create_string_buffer

zpaq = CDLL("libzpaq.so.1")
zpaq.zpaq_last_error.restype = c_char_p
data, output, size = b"Hello, hello, hello!", create_string_buffer(256), c_size_t()
for call in zpaq.zpaq_compress_buffer, zpaq.zpaq_decompress_buffer:
    if call(None, data, c_size_t(len(data)), output, c_size_t(len(output)), byref(size)) != 0:
        raise RuntimeError(zpaq.zpaq_last_error().decode())
    data = output.raw[: size.value]
print(data.decode())
