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

/** Turns a body into text: UTF-8, unless a byte-order mark says otherwise. No byte is ever replaced. */
final class JsonEncoding {
    /** UTF-32LE stands before UTF-16LE, whose mark is the start of its own. */
    private static final List<Mark> MARKS = List.of(
            new Mark(UTF_8),
            new Mark(Charset.forName("UTF-32LE")),
            new Mark(Charset.forName("UTF-32BE")),
            new Mark(UTF_16LE),
            new Mark(UTF_16BE));

    private JsonEncoding() {}

    static String decode(byte[] body) throws InvalidProtocolBufferException {
        if (body.length >= 2 && body[0] == '{' && body[1] != 0) {
            // The quick decoder marks what it cannot read, where the strict one would say so.
            String text = new String(body, UTF_8);
            if (text.indexOf('\uFFFD') < 0) {
                return text;
            }
        }
        for (Mark mark : MARKS) {
            if (mark.starts(body)) {
                return decode(body, mark.bytes.length, mark.charset);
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

    private static final class Mark {
        final Charset charset;
        final byte[] bytes;

        Mark(Charset charset) {
            this.charset = charset;
            this.bytes = "\uFEFF".getBytes(charset);
        }

        boolean starts(byte[] body) {
            return body.length >= bytes.length && Arrays.equals(body, 0, bytes.length, bytes, 0, bytes.length);
        }
    }
}
