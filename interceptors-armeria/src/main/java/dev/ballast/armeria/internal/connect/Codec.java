package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.MediaType;
import com.linecorp.armeria.common.SerializationFormat;
import com.linecorp.armeria.common.grpc.GrpcSerializationFormats;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** A message encoding, with its content types in Connect and its serialization format in gRPC. */
@SuppressWarnings("ImmutableEnumChecker") // A MediaType is immutable.
enum Codec {
    JSON("json"),
    PROTO("proto");

    private static final Set<String> UTF_8_NAMES = Set.of("utf-8", "utf8", "us-ascii");

    final String wireName;
    private final MediaType unary;
    private final MediaType streaming;

    Codec(String wireName) {
        this.wireName = wireName;
        this.unary = MediaType.create("application", wireName);
        this.streaming = MediaType.create("application", "connect+" + wireName);
    }

    MediaType contentType(boolean isStream) {
        return isStream ? streaming : unary;
    }

    SerializationFormat grpcFormat() {
        return this == JSON ? GrpcSerializationFormats.JSON : GrpcSerializationFormats.PROTO;
    }

    /** JSON is read as UTF-8, so a body that declares another charset is refused rather than misread. */
    boolean accepts(MediaType type, boolean isStream) {
        return type.is(contentType(isStream))
                && (this == PROTO
                        || type.parameters().getOrDefault("charset", List.of()).stream()
                                .allMatch(charset -> UTF_8_NAMES.contains(charset.toLowerCase(Locale.ROOT))));
    }
}
