package dev.ballast.grpc.internal.json;

import static com.google.protobuf.ExtensionRegistry.getEmptyRegistry;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.util.JsonFormat;
import dev.ballast.grpc.payload.v1.Sample;

/** What must hold for any bytes. {@code .ci/fuzz} searches for bytes that break it, and a property draws some. */
public final class JsonFuzzer {
    private static final JsonFormat.TypeRegistry TYPES =
            JsonFormat.TypeRegistry.newBuilder().add(Sample.getDescriptor()).build();
    private static final JsonCodec CODEC = new JsonCodec(false, true, TYPES, getEmptyRegistry());

    private JsonFuzzer() {}

    public static void fuzzerTestOneInput(byte[] json) throws InvalidProtocolBufferException {
        accepts(json);
    }

    static boolean accepts(byte[] json) throws InvalidProtocolBufferException {
        String text = new String(json, UTF_8);
        JsonElement quick = QuickJson.read(text);
        if (quick != null) {
            assertThat(quick).hasToString(JsonSyntax.readWithGson(text).toString());
        }
        Message parsed;
        try {
            parsed = CODEC.parse(json, Sample.getDefaultInstance(), null);
        } catch (InvalidProtocolBufferException refusal) {
            assertThat(refusal.getMessage()).isNotBlank().hasSizeLessThan(500).doesNotContain("\n");
            // The strict pass is there to name the fault, so nothing may get as far as an exception of Java's own.
            assertThat(refusal.getCause() instanceof RuntimeException)
                    .as("%s", refusal.getCause())
                    .isFalse();
            return false;
        }
        String decoded = JsonEncoding.decode(json);
        Sample.Builder expected = Sample.newBuilder();
        if (!decoded.isBlank()) {
            JsonFormat.parser().ignoringUnknownFields().usingTypeRegistry(TYPES).merge(decoded, expected);
        }
        assertThat(parsed).isEqualTo(expected.build());
        return true;
    }
}
