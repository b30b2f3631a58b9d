package dev.ballast.grpc.internal.stage.logger;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Any;
import com.google.protobuf.ByteString;
import com.google.protobuf.TextFormat;
import com.google.protobuf.Timestamp;
import com.google.protobuf.util.JsonFormat;
import com.google.rpc.ErrorInfo;
import dev.ballast.grpc.payload.v1.Role;
import dev.ballast.grpc.payload.v1.Sample;
import dev.ballast.grpc.payload.v1.Vault;
import io.grpc.InternalMetadata;
import io.grpc.Metadata;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PayloadTextTest {
    private static final Vault VAULT = Vault.newBuilder()
            .setOwner("ann")
            .setPassword("hunter2")
            .setPin(4711)
            .addCodes("hunter2")
            .putAnswers("hunter2", "hunter2")
            .setHidden(Sample.newBuilder().setEmail("hunter2"))
            .setBirthday("hunter2")
            .build();
    private static final String MASKED = """
            "owner":"ann","password":"[REDACTED]","pin":"[REDACTED]","codes":"[REDACTED]",\
            "answers":"[REDACTED]","hidden":"[REDACTED]","birthday":"[REDACTED]"}""";

    @Test
    void aMessageWithoutSecretsIsItsCanonicalJson() throws Exception {
        Sample sample = TextFormat.parse("""
                display_name: "a\\"b" count: -1 total: 5 small_id: 4294967295 large_id: 18446744073709551615
                ratio: nan score: 1.5 active: true blob: "\\377" role: ROLE_ADMIN roles: [0, 9] children {}
                names { key: 1 value: "x" } created { seconds: 1 } ttl { nanos: 5000000 } mask { paths: "a_b" }
                attributes { fields { key: "k" value { list_value { values { null_value: NULL_VALUE } } } } }
                anything { bool_value: false } limit {}
                """, Sample.class);

        assertThat(payload(sample))
                .isEqualTo(
                        JsonFormat.printer().omittingInsignificantWhitespace().print(sample));
    }

    @Test
    void secretsAreMaskedInListsMapsAndAny() {
        Sample sample = Sample.newBuilder()
                .addChildren(Sample.newBuilder().setVault(VAULT))
                .putVaults("k", VAULT)
                .setExtra(Any.pack(Any.pack(VAULT)))
                .build();

        assertThat(payload(sample)).isEqualTo("""
                {"children":[{"vault":{%s}],"vaults":{"k":{%s},\
                "extra":{"@type":"type.googleapis.com/google.protobuf.Any",\
                "value":{"@type":"type.googleapis.com/ballast.payload.v1.Vault",%s}}""".formatted(MASKED, MASKED, MASKED));
    }

    @Test
    void whatCannotBeShownGetsAPlaceholderAndTheRestIsKept() {
        Any unknown = Any.pack(ErrorInfo.newBuilder().setReason("hunter2").build());
        Any malformed = Any.pack(VAULT).toBuilder()
                .setValue(ByteString.copyFromUtf8("hunter2"))
                .build();
        Any large = Any.pack(Vault.newBuilder().setOwner("x".repeat(100_000)).build());

        assertThat(payload(Sample.newBuilder().setCount(1).setExtra(unknown).build()))
                .isEqualTo("""
                        {"count":1,"extra":{"@type":"type.googleapis.com/google.rpc.ErrorInfo","value":"<unknown type>"}}""");
        assertThat(payload(Sample.newBuilder().setExtra(malformed).build())).endsWith("\"value\":\"<malformed>\"}}");
        assertThat(payload(Sample.newBuilder().setExtra(large).build())).endsWith("\"value\":\"<too large>\"}}");
        assertThat(payload(Timestamp.newBuilder().setNanos(-1).build())).isEqualTo("\"<malformed>\"");
        assertThat(payload("hunter2")).isEqualTo("<java.lang.String>");
    }

    @Test
    void aCallersTextCannotStartANewLine() {
        String text = "\n\r\u0085\u2028\u2029\u001b\u202e";
        Sample.Builder sample = Sample.newBuilder().setEmail(text).putVaults(text, VAULT);
        sample.getExtraBuilder().setTypeUrl(text);
        sample.getMaskBuilder().addPaths(text);

        assertThat(payload(sample.build()))
                .matches("[ -~]*")
                .contains("\"email\":\"\\u000a\\u000d\\u0085\\u2028\\u2029\\u001b\\u202e\"");
    }

    @Test
    void longWideAndDeepMessagesAreCut() {
        Sample deep = Sample.getDefaultInstance();
        for (int i = 0; i < 20_000; i++) {
            deep = Sample.newBuilder().addChildren(deep).build();
        }

        for (Sample sample : List.of(
                deep,
                Sample.newBuilder().setEmail("x".repeat(1_000_000)).build(),
                Sample.newBuilder()
                        .setBlob(ByteString.copyFrom(new byte[1_000_000]))
                        .build(),
                Sample.newBuilder()
                        .addAllRoles(Collections.nCopies(100_000, Role.ROLE_ADMIN))
                        .build())) {
            assertThat(payload(sample)).hasSize(PayloadText.MAX_LENGTH).endsWith("...");
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "authorization",
                "proxy-authorization",
                "cookie",
                "set-cookie",
                "x-api-key",
                "apikey",
                "x-csrf-token",
                "x-client-secret"
            })
    void credentialHeadersAreMasked(String name) {
        Metadata headers = new Metadata();
        headers.put(Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER), "hunter2");

        assertThat(PayloadText.of(headers)).isEqualTo("{\"" + name + "\":\"[REDACTED]\"}");
    }

    @Test
    void otherHeadersAreShownAsFarAsTheyAreText() {
        Metadata headers = InternalMetadata.newMetadata(
                List.of("tenant", "a\n", "tenant", "b", "trace-bin", "c", "no good", "d").stream()
                        .map(text -> text.getBytes(US_ASCII))
                        .toArray(byte[][]::new));

        assertThat(PayloadText.of(headers)).isEqualTo("""
                {"no good":"<unreadable>","tenant":"a\\u000a, b","trace-bin":"<binary>"}""");
    }

    private static String payload(Object message) {
        return PayloadText.of(message, null);
    }
}
