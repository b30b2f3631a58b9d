package dev.ballast.grpc.internal.stage.serializer;

import com.google.common.io.ByteStreams;
import io.grpc.KnownLength;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;

/** Bytes as a stream that tells its length, which spares gRPC and protobuf a buffer of several kilobytes. */
final class KnownBytes extends ByteArrayInputStream implements KnownLength {
    KnownBytes(byte[] bytes) {
        super(bytes);
    }

    /** As {@link InputStream#readAllBytes}, without its 8 KiB buffer where the length is known. */
    static byte[] read(InputStream stream) throws IOException {
        if (!(stream instanceof KnownLength)) {
            return stream.readAllBytes();
        }
        byte[] bytes = new byte[stream.available()];
        ByteStreams.readFully(stream, bytes);
        return bytes;
    }
}
