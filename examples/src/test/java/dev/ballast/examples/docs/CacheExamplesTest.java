package dev.ballast.examples.docs;

import static dev.ballast.examples.docs.CacheExamples.itemRequest;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.examples.catalog.v1.CatalogServiceGrpc;
import dev.ballast.examples.catalog.v1.GetItemRequest;
import dev.ballast.examples.catalog.v1.Item;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.stub.StreamObserver;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class CacheExamplesTest {
    private final AtomicInteger reads = new AtomicInteger();

    @Test
    void theCatalogIsReadOnlyWhenNothingValidIsHeld() throws Exception {
        String name = InProcessServerBuilder.generateName();
        Server server = InProcessServerBuilder.forName(name)
                .addService(new Catalog())
                .build()
                .start();
        ManagedChannel channel = InProcessChannelBuilder.forName(name).build();
        try {
            CacheExamples example = new CacheExamples(channel);
            var catalog = CatalogServiceGrpc.newBlockingStub(example.cached);

            Item put = catalog.putItem(
                    Item.newBuilder().setId("42").setTitle("Anchor").build());
            assertThat(catalog.getItem(itemRequest("42"))).isEqualTo(put);
            assertThat(catalog.deleteItem(itemRequest("42")).getId()).isEmpty();
            assertThat(catalog.getItem(itemRequest("42")).getTitle()).isEqualTo("read 1");
            assertThat(catalog.getItem(itemRequest("42")).getTitle()).isEqualTo("read 1");
            example.invalidate();
            assertThat(catalog.getItem(itemRequest("42")).getTitle()).isEqualTo("read 2");
        } finally {
            channel.shutdownNow();
            server.shutdownNow();
        }
    }

    private final class Catalog extends CatalogServiceGrpc.CatalogServiceImplBase {
        @Override
        public void getItem(GetItemRequest request, StreamObserver<Item> response) {
            putItem(
                    Item.newBuilder()
                            .setTitle("read " + reads.incrementAndGet())
                            .build(),
                    response);
        }

        @Override
        public void putItem(Item item, StreamObserver<Item> response) {
            response.onNext(item);
            response.onCompleted();
        }

        @Override
        public void deleteItem(GetItemRequest request, StreamObserver<Item> response) {
            putItem(Item.getDefaultInstance(), response);
        }
    }
}
