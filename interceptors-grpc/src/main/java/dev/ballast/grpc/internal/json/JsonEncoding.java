package dev.ballast.grpc.internal.json;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.InvalidProtocolBufferException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.util.Arrays;
import java.util.List;

/** Decodes a body as UTF-8, or as its byte-order mark says. Malformed bytes are an error, and are never replaced. */
final class JsonEncoding {
    /** UTF-32LE must come before UTF-16LE, because its byte-order mark starts with UTF-16LE's. */
    private static final List<Charset> CHARSETS =
            List.of(UTF_8, Charset.forName("UTF-32LE"), Charset.forName("UTF-32BE"), UTF_16LE, UTF_16BE);

    private static final List<byte[]> BYTE_ORDER_MARKS =
            CHARSETS.stream().map("\uFEFF"::getBytes).toList();

    private JsonEncoding() {}

    static String decode(byte[] body) throws InvalidProtocolBufferException {
        if (body.length >= 2 && body[0] == '{' && body[1] != 0) {
            // Fast path. This constructor replaces malformed bytes with U+FFFD; then the strict decoder must decide.
            String text = new String(body, UTF_8);
            if (text.indexOf('\uFFFD') < 0) {
                return text;
            }
        }
        for (int i = 0; i < CHARSETS.size(); i++) {
            byte[] mark = BYTE_ORDER_MARKS.get(i);
            if (body.length >= mark.length && Arrays.equals(body, 0, mark.length, mark, 0, mark.length)) {
                return decode(body, mark.length, CHARSETS.get(i));
            }
        }
        if (body.length >= 2 && (body[0] == 0 || body[1] == 0)) {
            throw new InvalidProtocolBufferException(
                    "not UTF-8 text: it looks like binary data, or UTF-16 without a byte-order mark");
        }
        return decode(body, 0, UTF_8);
    }

    private static String decode(byte[] body, int start, Charset charset) throws InvalidProtocolBufferException {
        ByteBuffer bytes = ByteBuffer.wrap(body, start, body.length - start);
        try {
            return charset.newDecoder().decode(bytes).toString();
        } catch (CharacterCodingException e) {
            throw new InvalidProtocolBufferException("invalid " + charset + " at byte " + (bytes.position() + 1), e);
        }
    }
}
