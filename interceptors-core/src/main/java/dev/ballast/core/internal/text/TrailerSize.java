package dev.ballast.core.internal.text;

import io.grpc.Metadata;

/**
 * The size of a status on the wire. By default a client drops trailers over {@link #LIMIT} bytes, and loses the code.
 */
public final class TrailerSize {
    public static final int LIMIT = 8192;

    /** The bytes that HTTP/2 counts for each header, besides its name and value. */
    public static final int ENTRY = 32;

    public static final Metadata.Key<byte[]> DETAILS =
            Metadata.Key.of("grpc-status-details-bin", Metadata.BINARY_BYTE_MARSHALLER);

    private TrailerSize() {}

    /** A binary value travels in base64. */
    public static long ofBinary(int bytes) {
        return (bytes + 2L) / 3 * 4;
    }

    /** A description travels as percent-encoded UTF-8. */
    public static int ofDescription(int codePoint) {
        if (codePoint >= ' ' && codePoint < '~' && codePoint != '%') {
            return 1;
        }
        return 3 * (codePoint < 0x80 ? 1 : codePoint < 0x800 ? 2 : codePoint < 0x10000 ? 3 : 4);
    }
}
