package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.HttpData;
import java.nio.ByteBuffer;

/** The framing that gRPC and Connect share: a flag byte, a four-byte big-endian length, the payload. */
final class Envelope {
    static final int PREFIX_BYTES = 5;

    /** The longest payload that fits in one array with its prefix. */
    static final int MAX_PAYLOAD_BYTES = Integer.MAX_VALUE - 16;

    static final int PLAIN = 0;
    static final int COMPRESSED = 1;

    /** Connect only. */
    static final int END_STREAM = 2;

    private Envelope() {}

    static HttpData of(int flags, byte[] payload) {
        return HttpData.wrap(ByteBuffer.allocate(PREFIX_BYTES + payload.length)
                .put((byte) flags)
                .putInt(payload.length)
                .put(payload)
                .array());
    }

    /** The prefix of an uncompressed payload that follows separately. */
    static HttpData prefix(int length) {
        return HttpData.wrap(ByteBuffer.allocate(PREFIX_BYTES).putInt(1, length).array());
    }
}
