package dev.ballast.benchmarks.rpc;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static org.assertj.core.api.Assertions.assertThat;

import build.buf.protovalidate.Validator;
import build.buf.protovalidate.ValidatorFactory;
import dev.ballast.benchmarks.rules.Card;
import dev.ballast.benchmarks.rules.Customer;
import dev.ballast.benchmarks.rules.Line;
import dev.ballast.benchmarks.rules.Note;
import dev.ballast.benchmarks.rules.Order;
import dev.ballast.benchmarks.rules.OrderServiceGrpc;
import dev.ballast.benchmarks.rules.Receipt;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.ServerInterceptors;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.lang.reflect.Field;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class FirstCallTest {
    private static final Order ORDER = Order.newBuilder()
            .setId("o-1")
            .setCustomer(Customer.newBuilder().setEmail("ada@example.com"))
            .addLines(Line.newBuilder().setCount(2))
            .putNotes("door", Note.newBuilder().setText("ring").build())
            .setCard(Card.newBuilder().setNumber("4242"))
            .build();

    private final Validator validator = ValidatorFactory.newBuilder().build();
    private final RpcInterceptor chain = createDefaultInterceptors(o -> o.validation(v -> v.validator(validator)));

    @Test
    void afterWrapNoRequestCompilesARuleWhetherNativeOrCelOrNested() throws Exception {
        try (Rig rig = Rig.inProcess(chain.wrap(new Orders()))) {
            Map<?, ?> atStartUp = compiled();
            assertThat(atStartUp.keySet().toArray())
                    .contains(
                            Order.getDescriptor(),
                            Customer.getDescriptor(),
                            Line.getDescriptor(),
                            Note.getDescriptor(),
                            Card.getDescriptor());

            assertThat(place(rig, ORDER.toBuilder().setReplaces(ORDER)).isOk()).isTrue();
            assertThat(Stream.of(
                            ORDER.toBuilder().clearLines(),
                            ORDER.toBuilder().setId("1"),
                            ORDER.toBuilder().setCustomer(Customer.newBuilder().setEmail("ada")),
                            ORDER.toBuilder().addLines(Line.newBuilder().setCount(1)),
                            ORDER.toBuilder()
                                    .putNotes(
                                            "long",
                                            Note.newBuilder()
                                                    .setText("x".repeat(11))
                                                    .build()),
                            ORDER.toBuilder().setCard(Card.newBuilder().setNumber("x")),
                            ORDER.toBuilder().setReplaces(ORDER.toBuilder().clearLines())))
                    .extracting(order -> place(rig, order).getCode())
                    .containsOnly(Status.Code.INVALID_ARGUMENT);

            assertThat(compiled()).isEqualTo(atStartUp);
        }
    }

    @Test
    void withInterceptTheFirstRequestCompilesThem() throws Exception {
        try (Rig rig = Rig.inProcess(ServerInterceptors.intercept(new Orders(), chain))) {
            assertThat(compiled().containsKey(Order.getDescriptor())).isFalse();
            assertThat(place(rig, ORDER.toBuilder()).isOk()).isTrue();
            assertThat(compiled().containsKey(Order.getDescriptor())).isTrue();
        }
    }

    @Test
    @Tag("slow")
    void aChainWithoutValidationNeverLoadsTheValidator() throws Exception {
        assertThat(validatorClassesLoaded(false)).isEmpty();
        assertThat(validatorClassesLoaded(true)).anyMatch(line -> line.contains("ValidatorImpl"));
    }

    private static Status place(Rig rig, Order.Builder order) {
        return rig.send(OrderServiceGrpc.getPlaceMethod(), order.build()).join();
    }

    /** The compiled rules of each message type. protovalidate has no public view of them. */
    private Map<?, ?> compiled() throws ReflectiveOperationException {
        return Map.copyOf((Map<?, ?>) field(field(validator, "evaluatorBuilder"), "evaluatorCache"));
    }

    private static Object field(Object owner, String name) throws ReflectiveOperationException {
        Field field = owner.getClass().getDeclaredField(name);
        field.setAccessible(true);
        return field.get(owner);
    }

    private static List<String> validatorClassesLoaded(boolean validation) throws Exception {
        Process jvm = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-verbose:class",
                        "-XX:TieredStopAtLevel=1",
                        "-cp",
                        System.getProperty("java.class.path"),
                        OneCall.class.getName(),
                        String.valueOf(validation))
                .redirectErrorStream(true)
                .start();
        List<String> output = jvm.inputReader().lines().toList();
        assertThat(jvm.waitFor()).isZero();
        return output.stream()
                .filter(line -> line.contains(" build.buf.protovalidate.") || line.contains(" dev.cel."))
                .toList();
    }

    /** Makes one call through the default chain on both sides. */
    static final class OneCall {
        public static void main(String[] args) {
            RpcInterceptor chain = createDefaultInterceptors(o -> o.validation(Boolean.parseBoolean(args[0])));
            try (Rig rig = Rig.wrapped(chain).withClient(chain)) {
                assertThat(rig.stub().register(EchoService.VALID)).isEqualTo(EchoService.VALID);
            }
        }
    }

    private static final class Orders extends OrderServiceGrpc.OrderServiceImplBase {
        @Override
        public void place(Order request, StreamObserver<Receipt> responses) {
            responses.onNext(Receipt.getDefaultInstance());
            responses.onCompleted();
        }
    }
}
