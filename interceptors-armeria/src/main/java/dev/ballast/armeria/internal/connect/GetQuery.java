package dev.ballast.armeria.internal.connect;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.linecorp.armeria.common.QueryParams;
import java.util.Base64;
import org.jspecify.annotations.Nullable;

/** The query string of a GET call, which carries what a POST call has in its body and content headers. */
record GetQuery(QueryParams params) {
    static GetQuery parse(@Nullable String query) {
        // A semicolon belongs to the message.
        GetQuery parsed = new GetQuery(QueryParams.fromQueryString(query, /* semicolonAsSeparator= */ false));
        String version = parsed.params.get("connect", "v1");
        if (!version.equals("v1")) {
            throw BadRequest.of("Unsupported query parameter connect=" + version + " (expected: v1)");
        }
        return parsed;
    }

    String encoding() {
        return required("encoding");
    }

    Compression compression() {
        return Compression.named(params.get("compression"));
    }

    /** The message, still compressed if it was sent so. */
    byte[] content() {
        String message = required("message");
        if (!params.contains("base64", "1")) {
            return message.getBytes(UTF_8);
        }
        try {
            return Base64.getUrlDecoder().decode(message);
        } catch (IllegalArgumentException e) {
            throw BadRequest.of("Query parameter message is not URL-safe base64: " + e.getMessage());
        }
    }

    private String required(String name) {
        String value = params.get(name);
        if (value == null) {
            throw BadRequest.of("Missing query parameter " + name);
        }
        return value;
    }
}
