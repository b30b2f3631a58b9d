package dev.ballast.armeria.internal.connect;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.net.URLDecoder;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;

/** The query string of a GET call, which carries what a POST call has in its body and content headers. */
record GetQuery(Map<String, String> params) {
    /**
     * Parses the raw request target. Values are decoded as ISO-8859-1, one character for each byte, since a message may
     * be binary or malformed text, which only its codec can judge.
     */
    static GetQuery parse(String rawTarget) {
        Map<String, String> params = new HashMap<>();
        int start = rawTarget.indexOf('?');
        // Split only at "&", since a semicolon may be part of the message.
        for (String pair :
                start < 0 ? new String[0] : rawTarget.substring(start + 1).split("&", -1)) {
            String[] parts = pair.split("=", 2);
            params.putIfAbsent(decode(parts[0]), parts.length == 1 ? "" : decode(parts[1]));
        }
        String version = params.getOrDefault("connect", "v1");
        if (!version.equals("v1")) {
            throw BadRequest.of("Unsupported query parameter connect=" + version + " (expected: v1)");
        }
        return new GetQuery(params);
    }

    private static String decode(String escaped) {
        try {
            return URLDecoder.decode(escaped, ISO_8859_1);
        } catch (IllegalArgumentException e) {
            throw BadRequest.of("The query has a % that two hexadecimal digits do not follow");
        }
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
        if (!"1".equals(params.get("base64"))) {
            return message.getBytes(ISO_8859_1);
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
