package dev.ballast.grpc.internal.stage.serializer;

import com.google.common.io.ByteStreams;
import io.grpc.KnownLength;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;

/** A byte stream that reports its length, which saves gRPC and protobuf a buffer of several kilobytes. */
final class KnownLengthStream extends ByteArrayInputStream implements KnownLength {
    KnownLengthStream(byte[] bytes) {
        super(bytes);
    }

    /** Like {@link InputStream#readAllBytes}, but avoids its 8 KiB buffer if the length is known. */
    static byte[] readAll(InputStream stream) throws IOException {
        if (!(stream instanceof KnownLength)) {
            return stream.readAllBytes();
        }
        byte[] bytes = new byte[stream.available()];
        ByteStreams.readFully(stream, bytes);
        return bytes;
    }
}
