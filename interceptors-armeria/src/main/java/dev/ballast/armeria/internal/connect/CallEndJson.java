package dev.ballast.armeria.internal.connect;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.google.protobuf.Any;
import io.grpc.Status;
import java.util.Base64;
import java.util.Locale;

/** Writes Connect's error and end-of-stream documents, which are JSON whatever the call's codec. */
final class CallEndJson {
    private CallEndJson() {}

    /** The body of a failed unary call. */
    static byte[] error(CallEnd callEnd) {
        return errorNode(callEnd).toString().getBytes(UTF_8);
    }

    /** The payload of a stream's last envelope. */
    static byte[] endStream(CallEnd callEnd) {
        ObjectNode end = JsonNodeFactory.instance.objectNode();
        if (!callEnd.status().isOk()) {
            end.set("error", errorNode(callEnd));
        }
        callEnd.trailers()
                .forEach((name, value) -> end.withObjectProperty("metadata")
                        .withArrayProperty(name.toString())
                        .add(value));
        return end.toString().getBytes(UTF_8);
    }

    private static ObjectNode errorNode(CallEnd callEnd) {
        ObjectNode error = JsonNodeFactory.instance.objectNode();
        Status.Code code = callEnd.status().getCode();
        error.put(
                "code", code == Status.Code.CANCELLED ? "canceled" : code.name().toLowerCase(Locale.ROOT));
        String message = callEnd.status().getDescription();
        if (message != null && !message.isEmpty()) {
            error.put("message", message);
        }
        for (Any detail : callEnd.details()) {
            String typeUrl = detail.getTypeUrl();
            byte[] value = detail.getValue().toByteArray();
            error.withArrayProperty("details")
                    .addObject()
                    .put("type", typeUrl.substring(typeUrl.lastIndexOf('/') + 1))
                    .put("value", Base64.getEncoder().withoutPadding().encodeToString(value));
        }
        return error;
    }
}
