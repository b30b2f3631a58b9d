package dev.ballast.grpc.internal.stage.logger;

import com.google.protobuf.Message;
import dev.ballast.core.internal.text.CallerText;
import dev.ballast.core.internal.text.CredentialHeaders;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import java.util.List;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Formats messages and headers for the log, as JSON on one line with secrets masked. Never throws. */
final class PayloadText {
    /** In characters. Longer text is truncated, and ends in three dots. */
    static final int MAX_LENGTH = 4096;

    private PayloadText() {}

    /** {@code method} is used to find the extensions that its service's file declares or imports. */
    static String of(Object message, @Nullable MethodDescriptor<?, ?> method) {
        if (!(message instanceof Message protobuf)) {
            // Only the class is logged, since toString() would not mask secrets.
            return "<" + (message == null ? null : message.getClass().getName()) + ">";
        }
        try {
            return CallerText.cut(RedactedJson.of(protobuf, method, MAX_LENGTH), MAX_LENGTH);
        } catch (RuntimeException e) {
            return "<unprintable " + message.getClass().getName() + ">";
        }
    }

    static String of(Metadata headers) {
        try {
            StringJoiner json = new StringJoiner(",", "{", "}");
            for (String name : new TreeSet<>(headers.keys())) {
                if (json.length() > MAX_LENGTH) {
                    break;
                }
                json.add(CallerText.quote(name, MAX_LENGTH) + ':' + CallerText.quote(value(headers, name), MAX_LENGTH));
            }
            return CallerText.cut(json.toString(), MAX_LENGTH);
        } catch (RuntimeException e) {
            return "<unprintable headers>";
        }
    }

    private static String value(Metadata headers, String name) {
        if (CredentialHeaders.mayBeCredential(name)) {
            return RedactedJson.MASK;
        }
        if (name.endsWith(Metadata.BINARY_HEADER_SUFFIX)) {
            return "<binary>";
        }
        try {
            Iterable<String> values = headers.getAll(Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER));
            return String.join(", ", Objects.requireNonNullElse(values, List.<String>of()));
        } catch (IllegalArgumentException illegalName) {
            return "<unreadable>";
        }
    }
}
