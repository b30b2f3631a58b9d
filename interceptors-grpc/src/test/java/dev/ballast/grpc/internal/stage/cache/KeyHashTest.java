package dev.ballast.grpc.internal.stage.cache;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.collect.Lists;
import com.google.protobuf.DynamicMessage;
import dev.ballast.grpc.payload.v1.Sample;
import dev.ballast.grpc.scenario.harness.Wire;
import java.util.Collections;
import java.util.List;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

class KeyHashTest {
    private final KeyHash hash = new KeyHash();

    @Test
    void stringsWithOneHashCodeSpreadWhereverTheyStand() {
        List<String> colliding = Lists.cartesianProduct(Collections.nCopies(10, List.of("Aa", "BB"))).stream()
                .map(parts -> String.join("", parts))
                .toList();
        List<Function<String, Object>> places = List.of(
                Wire::request,
                text -> Sample.newBuilder().setDisplayName(text).build(),
                text -> Sample.newBuilder().putNames(1, text).build(),
                text -> List.of("host", List.of(text)));

        for (Function<String, Object> place : places) {
            assertThat(colliding.stream().map(place).map(Object::hashCode).distinct())
                    .hasSize(1);
            assertThat(colliding.stream().map(place).map(hash::of).distinct()).hasSize(1024);
        }
    }

    @Test
    void equalMessagesHashAlikeWhateverTheirClassAndTheOrderOfTheirMaps() throws Exception {
        Sample one = Sample.newBuilder()
                .setRoleValue(9)
                .putNames(1, "a")
                .putNames(2, "b")
                .build();
        Sample other = Sample.newBuilder()
                .setRoleValue(9)
                .putNames(2, "b")
                .putNames(1, "a")
                .build();

        assertThat(List.of(other, DynamicMessage.parseFrom(Sample.getDescriptor(), other.toByteString())))
                .map(hash::of)
                .containsOnly(hash.of(one));
        assertThat(hash.of(DynamicMessage.newBuilder(Wire.request("hi")).build()))
                .isEqualTo(hash.of(Wire.request("hi")));
    }
}
