package dev.ballast.grpc.internal.stage.validation;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.SmallJvm;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Bulk;
import dev.ballast.grpc.scenario.v1.HardValueServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCalls;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Requests whose lists are too long to show protovalidate at once. */
@Tag("slow")
class LargeRequestTest {
    private static final int LONG = 300_000;
    private static final Bulk.Item GOOD = Bulk.Item.newBuilder().setId(1).build();
    private static final Bulk.Item BAD = Bulk.Item.getDefaultInstance();

    @Test
    void requestsOfFourMegabytesFitASmallHeap() throws Exception {
        assertThat(SmallJvm.run(FourMegabytes.class, "-Xmx128m").lines().filter(line -> line.startsWith("> ")))
                .containsExactly(
                        "> INVALID_ARGUMENT names[0]",
                        "> INVALID_ARGUMENT items[0].id",
                        "> INVALID_ARGUMENT numbers[0]",
                        "> INVALID_ARGUMENT items[999999].id",
                        "> OK",
                        "> INVALID_ARGUMENT named[\"k\"].numbers[0]",
                        "> INVALID_ARGUMENT parts[0].numbers[0]");
    }

    @Test
    void aViolationKeepsItsPlaceInTheWholeMessage() {
        Bulk.Builder items =
                Bulk.newBuilder().addAllItems(Collections.nCopies(LONG, GOOD)).addItems(BAD);

        assertThat(verdict(Bulk.newBuilder().setInner(items))).isEqualTo("INVALID_ARGUMENT inner.items[300000].id");
        assertThat(verdict(Bulk.newBuilder().addParts(Bulk.getDefaultInstance()).addParts(items)))
                .isEqualTo("INVALID_ARGUMENT parts[1].items[300000].id");
        assertThat(verdict(Bulk.newBuilder().putNamed("k", items.build())))
                .isEqualTo("INVALID_ARGUMENT named[\"k\"].items[300000].id");
        assertThat(verdict(items.setItems(LONG, GOOD).putCounts(7, BAD))).isEqualTo("INVALID_ARGUMENT counts[7].id");
    }

    @Test
    void everyEntryOfALongMapIsChecked() {
        Bulk.Builder bulk = Bulk.newBuilder();
        IntStream.range(0, 70_000).forEach(key -> bulk.putCounts(key, GOOD));

        assertThat(verdict(bulk)).isEqualTo("OK");
        assertThat(verdict(bulk.putCounts(40_000, BAD))).isEqualTo("INVALID_ARGUMENT counts[40000].id");
    }

    @Test
    void aRuleOnAWholeListSeesAllOfIt() {
        List<Integer> distinct = IntStream.range(0, LONG).boxed().toList();
        List<Integer> ones = Collections.nCopies(LONG, 1);

        assertThat(verdict(Bulk.newBuilder()
                        .addAllDistinct(distinct)
                        .addAllCapped(ones)
                        .addAllSummed(ones)))
                .isEqualTo("OK");
        assertThat(verdict(Bulk.newBuilder().addAllDistinct(distinct).addDistinct(0)))
                .isEqualTo("INVALID_ARGUMENT distinct");
        assertThat(verdict(Bulk.newBuilder().addAllCapped(ones).addCapped(1))).isEqualTo("INVALID_ARGUMENT capped");
        assertThat(verdict(Bulk.newBuilder().addAllSummed(ones).addSummed(1))).isEqualTo("INVALID_ARGUMENT summed");
    }

    private static String verdict(Bulk.Builder request) {
        return verdict(request.build().toByteArray());
    }

    /** The code, and the place of the first violation. It sends bytes, so that only the server holds the message. */
    private static String verdict(byte[] request) {
        var load = HardValueServiceGrpc.getLoadMethod();
        try (Transport.Endpoint server = GrpcJavaTransport.inProcess()
                .serve(
                        List.of(Wire.serving(load, any -> Wire.response("ran"))),
                        List.of(createDefaultInterceptors()))) {
            ClientCalls.blockingUnaryCall(
                    server.connect(List.of()),
                    load.toBuilder(Wire.BYTES, Wire.BYTES).build(),
                    CallOptions.DEFAULT,
                    request);
            return "OK";
        } catch (StatusRuntimeException e) {
            return e.getStatus().getCode() + " "
                    + e.getStatus().getDescription().replaceAll("Invalid request: |: .*", "");
        }
    }

    static final class FourMegabytes {
        public static void main(String[] args) {
            print(repeated(Bulk.newBuilder().addNames("")));
            print(repeated(Bulk.newBuilder().addItems(BAD)));
            print(numbers(4_000_000).toByteArray());
            print(Bulk.newBuilder()
                    .addAllItems(Collections.nCopies(999_999, GOOD))
                    .addItems(BAD)
                    .build()
                    .toByteArray());
            print(repeated(Bulk.newBuilder().addItems(GOOD)));
            print(Bulk.newBuilder().putNamed("k", numbers(4_000_000)).build().toByteArray());
            print(Bulk.newBuilder()
                    .addParts(numbers(3_400_000))
                    .addAllParts(Collections.nCopies(LONG, Bulk.getDefaultInstance()))
                    .build()
                    .toByteArray());
        }

        private static Bulk numbers(int count) {
            return Bulk.newBuilder()
                    .addAllNumbers(Collections.nCopies(count, 100))
                    .build();
        }

        private static void print(byte[] request) {
            System.out.println("> " + verdict(request));
        }

        private static byte[] repeated(Bulk.Builder one) {
            byte[] item = one.build().toByteArray();
            byte[] all = new byte[4_000_000];
            for (int i = 0; i < all.length; i++) {
                all[i] = item[i % item.length];
            }
            return all;
        }
    }
}
